import { randomBytes } from 'node:crypto';
import { formatEndpoint } from '../../../protocol/endpoint.js';
import type { DistributionName } from '../../scenario/choices.js';
import type { LabRouter } from '../network.js';
import type { DistributionDesign } from './design.js';

const VPN = ['vpnv4', 'vpnv6'];
const VPN_AND_RTC = [...VPN, 'rtc'];
const SEEDS = 3;
/** New for each run of the command, so that no lab is open to whoever has read this file. */
const SECRET = randomBytes(32).toString('base64url');

function mesh(families: string[]): DistributionDesign {
  return {
    reflectors: () => 0,
    sessions: (router, { pes }) =>
      pes.includes(router)
        ? pes.filter((peer) => peer !== router).map((peer) => ({ peer, settings: { families } }))
        : [],
  };
}

/** Every PE is a client of both reflectors, so these need no session with each other. */
function reflector(families: string[]): DistributionDesign {
  return {
    reflectors: () => 2,
    sessions: (router, { pes, reflectors }) => {
      if (pes.includes(router)) return reflectors.map((peer) => ({ peer, settings: { families } }));
      return pes.map((peer) => ({ peer, settings: { families, 'route-reflector-client': true } }));
    },
  };
}

const twoStep: DistributionDesign = {
  reflectors: () => 0,
  sessions: () => [],
  twoStep: (router, { pes, place, underlay }) => {
    if (!pes.includes(router)) return undefined;
    const endpoint = (pe: LabRouter): string =>
      formatEndpoint({ address: place(pe).address, port: place(pe).twoStepPort });
    const seeds = pes.filter((_, at) => at % Math.ceil(pes.length / SEEDS) === 0);
    // A part of the network that has lost every seed is given one, as its operator would have to.
    const within = (pe: LabRouter): boolean => underlay.reaches(router.name, pe.name);
    if (!seeds.some(within)) seeds.push(pes.find(within) as LabRouter);
    return { listen: endpoint(router), seeds: seeds.map(endpoint), secret: SECRET };
  },
};

export const DESIGNS: Readonly<Record<DistributionName, DistributionDesign>> = {
  mesh: mesh(VPN),
  'mesh-rtc': mesh(VPN_AND_RTC),
  reflector: reflector(VPN),
  'reflector-rtc': reflector(VPN_AND_RTC),
  'two-step': twoStep,
};
