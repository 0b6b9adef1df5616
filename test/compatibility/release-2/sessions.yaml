version: 1
topology:
  nodes:
    - { name: a, address: 192.0.2.1, router-id: 192.0.2.101, as: 65000 }
    - { name: border, as: 65000, cluster-id: 192.0.2.200 }
    - { name: partner, as: 65001 }
  links: [{ a: a, b: border }, { a: border, b: partner }]
  roles: { border: reflector }
distribution: configured
sessions:
  a: { peers: [border], add-path: receive }
  border:
    - { peers: [a], route-reflector-client: true, add-path: send }
    - peers: [partner]
      families: [vpnv4]
      route-server-client: false
      next-hop-self: false
      next-hop-unchanged: true
      allowas-in: 1
      import-policy: [{ set: { local-pref: 90 } }]
      export-policy: [{ action: accept }]
  partner: { peers: [border], families: [vpnv4] }
vpns:
  red:
    sites:
      - { pe: a, prefixes: [10.1.0.0/24] }
      - { pe: partner, prefixes: [10.2.0.0/24] }
imported:
  faults: [{ at: "a.conf:3", text: a fault }]
  assumed: [{ at: "a.conf:4", text: an assumption }]
  unread: [{ at: "a.conf:5", text: a line, affects: the VRF red }]
