// What `haversack/inline-wasm` is on Node and in React Native, which use no WebAssembly.
export {}
