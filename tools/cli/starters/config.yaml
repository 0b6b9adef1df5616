# A Bonsai router. Run it with `bonsai run FILE`, and apply edits with `bonsai apply` or SIGHUP.
version: 1
router: { id: 10.0.0.1, as: 65000 } # the id is also the tunnel endpoint, unless `locator` is set
bgp: { listen: 127.0.0.1:1179 }
api: { listen: unix:bonsai.sock } # where `bonsai show` looks by default; each router needs its own

neighbors:
  - address: 127.0.0.2
    port: 1179
    as: 65000
    families: [vpnv4, vpnv6, rtc] # rtc asks for the imported targets alone
    route-reflector-client: false

vrfs:
  red:
    rd: 10.0.0.1:1
    import: [65000:100]
    export: [65000:100]
    routes: [10.1.0.0/24, "2001:db8:1::/48"] # this PE's own sites
    # To keep the table small, use one of these:
    # relay: { role: spoke, target: 65000:900 }
    # crio: { virtual-prefixes: [10.0.0.0/8], serve: [] }

# two-step: { listen: 127.0.0.1:1790, seeds: [127.0.0.2:1790] } # routes go straight from PE to PE
# metrics: { listen: 127.0.0.1:9179 } # /metrics and /health
# dataplane: linux # forward real packets
