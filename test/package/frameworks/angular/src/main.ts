import { Component } from '@angular/core'
import { bootstrapApplication } from '@angular/platform-browser'
import { showVisit } from '../count.js'

@Component({ selector: 'app-root', template: 'Visits' })
class App {}

bootstrapApplication(App).then(showVisit)
