/** A switch's part of a region, in the commands of Cisco IOS. */
import type { MstpRegion, MstpSwitch } from './mstp.js';

/** Keeps a line well within the length that a switch's console takes. */
const RANGES_PER_LINE = 16;

/** Sorted VLANs as lines such as `2-4,7`. */
function vlanLists(vlans: readonly number[]): string[] {
  const ranges: [number, number][] = [];
  for (const vlan of vlans) {
    const last = ranges.at(-1);
    if (last?.[1] === vlan - 1) last[1] = vlan;
    else ranges.push([vlan, vlan]);
  }
  const texts = ranges.map(([first, last]) => (first === last ? `${first}` : `${first}-${last}`));
  const lists: string[] = [];
  while (texts.length > 0) lists.push(texts.splice(0, RANGES_PER_LINE).join());
  return lists;
}

/** A line break in a name would start a command, and a question mark would ask for help. */
function plain(name: string): string {
  return name.replace(/[\p{Cc}?]/gu, ' ');
}

/** A port's name is `portPrefix` and its number. */
function switchConfig(region: MstpRegion, own: MstpSwitch, portPrefix: string): string {
  const allVlans = region.instances.flatMap(({ vlans }) => vlans).sort((a, b) => a - b);
  const blocks = [
    [`! ${plain(own.name)}`, 'spanning-tree mode mst', `spanning-tree mst max-hops ${region.maxHops}`],
    ...vlanLists(allVlans).map((list) => [`vlan ${list}`, ' exit']),
    [
      'spanning-tree mst configuration',
      ` name ${region.name}`,
      ' revision 1',
      ...region.instances.flatMap(({ instance, vlans }) =>
        vlanLists(vlans).map((list) => ` instance ${instance} vlan ${list}`),
      ),
      ' exit',
    ],
    Object.entries(own.priorities).map(([instance, priority]) => `spanning-tree mst ${instance} priority ${priority}`),
    ...own.trunks.map(({ port, neighbor, costs }) => [
      `interface ${portPrefix}${port}`,
      ` description to ${plain(neighbor)}`,
      ' switchport mode trunk',
      ...Object.entries(costs).map(([instance, cost]) => ` spanning-tree mst ${instance} cost ${cost}`),
    ]),
    ...own.access.map(({ port, vpn, vlan }) => [
      `interface ${portPrefix}${port}`,
      ` description site of ${plain(vpn)}`,
      ' switchport mode access',
      ` switchport access vlan ${vlan}`,
    ]),
  ];
  return `${blocks.map((lines) => lines.join('\n')).join('\n!\n')}\nend\n`;
}

/** By file name. Names that would share a file, even where case is ignored, are numbered. */
export function switchConfigs(region: MstpRegion, portPrefix: string): Map<string, string> {
  const files = new Map<string, string>();
  const taken = new Set<string>();
  for (const own of region.switches) {
    const stem = own.name.replace(/[^\p{L}\p{N}_-]/gu, '_').slice(0, 60);
    let file = `${stem}.cfg`;
    for (let count = 2; taken.has(file.toLowerCase()); count++) file = `${stem}.${count}.cfg`;
    taken.add(file.toLowerCase());
    files.set(file, switchConfig(region, own, portPrefix));
  }
  return files;
}
