# With sessions.yaml, lab.yaml and imported.yaml, it uses every key that a scenario has gained.
version: 1
name: real sites
topology:
  nodes: [a, b, c, { name: p, role: p }, { name: rr, role: reflector }]
  links:
    - { a: a, b: p, cost: 2, reverse-cost: 3, mtu: 9000 }
    - { a: b, b: p }
    - { a: c, b: p }
    - { a: a, b: b }
    - { a: rr, b: p }
timing:
  profile: profile.json
  route-in-us: 3
  route-out-us: 0.25
  attributes-us: 1
  message-us: 9
  fib-us: 2
  detect-ms: 150
  spf-ms: 10
  reflectors: calibrated.json
  routers:
    b: { profile: frr, fib-us: 200 }
    c: profile.json
bfd: { min-tx-ms: 50, min-rx-ms: 60, multiplier: 4 }
vpns:
  red:
    tables: relay
    import: [65000:100]
    export: [65000:100]
    import-policy: [{ action: accept }]
    export-policy: [{ match: { prefixes: 192.168.0.0/16 le 32 }, action: reject }]
    multipath: 2
    vrfs:
      c:
        name: RED
        rd: 65000:13
        import: [65000:100]
        export: [65000:100]
        import-policy: [{ action: accept }]
        export-policy: [{ action: accept }]
        multipath: 3
    sites:
      - name: hq
        prefixes: [10.1.0.0/24]
        as: 64511
        attachments:
          - pe: a
            local-pref: 200
            rd: 65000:11
            import: [65000:100]
            export: [65000:100]
            access-mbps: 40
            mtu: 1400
            attributes: { med: 4 }
          - b
      - name: branch
        pe: c
        prefixes: [10.3.0.0/24, 10.3.1.0/24]
        local-pref: 150
        mtu: 1450
        attributes:
          - { prefixes: [10.3.1.0/24], advertise: false }
          - { floating: true, local-pref: 120, med: 5, origin: incomplete, as-path: [64500], communities: [65000:7] }
    relay:
      views:
        a: { hubs: [a], assignment: { b: a }, full: [c] }
  blue:
    rd: 65000:200
    sites:
      - { pe: a, prefixes: [10.1.0.0/24], rd: 65000:21 }
      - { name: twin, prefixes: [10.2.0.0/24], attachments: [{ pe: b, weight: 2 }] }
      - { pe: c, prefixes: [10.3.0.0/24] }
    relay: { hubs: [a], full: [b] }
    crio:
      views:
        a: { virtual-prefixes: { 10.0.0.0/8: [a] }, keep: { b: [10.3.0.0/24] } }
events:
  - { fail-access: { vpn: red, site: hq, pe: a }, silent: true }
  - restore-access: { vpn: red, site: hq, pe: a }
  - announce: { vpn: red, site: hq, prefixes: [10.4.0.0/24] }
  - withdraw: { vpn: red, site: hq, prefixes: [10.4.0.0/24] }
  - wait-ms: 500
  - tunnels: [{ from: a, to: c, path: [a, b, p, c], share: 0.5 }]
  - overlap: [{ fail-router: b }, { wait-ms: 20 }, { restore-router: b }]
  - repeat:
      times: 2
      events: [{ fail-link: { a: a, b: b } }, { wait-ms: 200 }, { restore-link: { a: a, b: b } }]
  - plan: { blue: { tables: crio } }
expect:
  - { when: start, path: { vpn: red, from: c, to: 10.1.0.1, pes: [c, a] } }
  - { when: 1, path: { vpn: red, from: c, to: 10.1.0.1, pes: [c, b] } }
  - { when: 5, loss: { max-outage-ms: 0 } }
