version: 1
router: { id: 192.0.2.1, as: 65000 }
dataplane: linux-mpls
igp: kernel
plain-ip: true
mpls: { reserved-labels: [16-999, 5000], interfaces: [eth0], adjacent: [203.0.113.2] }
steering:
  tunnels: [{ path: [192.0.2.1, 192.0.2.2], share: 0.5, label: 900 }]
vrfs:
  red: { rd: 192.0.2.1:1, next-hop: [192.0.2.101, "2001:db8::101"] }
