version: 1
router: { id: 192.0.2.1, as: 65000 }
plugins:
  bgp:
    file: plugin.js
    options: { greeting: hello }
    igp-costs: { 192.0.2.2: { 192.0.2.3: 7 } }
vrfs:
  red:
    rd: 192.0.2.1:1
    export: 65000:1
    routes: [10.1.0.0/24]
    export-policy:
      - { set: { attributes: { shade: dark, tint: red } }, action: continue }
      - { match: { attributes: { shade: light } }, action: reject }
      - { match: { attributes: { shade: dark } }, set: { med: 7, remove-attributes: [tint] } }
