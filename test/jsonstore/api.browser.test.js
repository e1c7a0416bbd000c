// The same tests as on Node, in Chromium.
import './promises.test.js'
import './stores.test.js'
import './writes.test.js'
import './dirty.test.js'
import './find.test.js'
import './security-utils.test.js'
