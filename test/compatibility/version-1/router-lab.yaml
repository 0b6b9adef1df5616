# The keys and the short forms that cannot stand beside those of router.yaml. A file without a version is of version 1.
router: { id: 192.0.2.2, as: "1.10" }
bgp: { graceful-restart: true }
api: { listen: unix:/run/bonsai.sock }
igp: kernel
neighbors: [{ address: 2001:db8::2, as: external }]
two-step: { listen: 192.0.2.2:1790, tracker: bgp, insecure: true }
vrfs:
  red: { rd: 192.0.2.2:1, import: 65000:1, export: 65000:1, relay: { role: hub, target: 65000:101 } }
