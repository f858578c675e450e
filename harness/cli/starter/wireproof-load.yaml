# The traffic for `wireproof bench wireproof-load.yaml`. List your own paths, each with its share.
name: site
requests:
  - path: /
    weight: 1
