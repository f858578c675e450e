name: no-parsing
description: What node:net costs by itself. Not an HTTP server
roles:
  http:
    command: "{node} no-parsing.js"
