# The scenario of the shards. They hold a digest of it.
version: 1
topology:
  nodes: [a, b]
  links: [{ a: a, b: b, delay-ms: 2 }]
timing: { detect-ms: 50 }
vpns:
  red:
    sites:
      - { pe: a, prefixes: [10.1.0.0/24] }
      - { pe: b, prefixes: [10.2.0.0/24] }
events:
  - fail-router: rr1
expect:
  - entries: { equals: 4 }
