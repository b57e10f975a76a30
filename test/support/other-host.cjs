// Preloaded into a command, so that it takes itself for a process on another machine.
require('node:os').hostname = () => `other-host-${process.pid}`;
require('node:module').syncBuiltinESMExports();
