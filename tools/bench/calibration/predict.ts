/** The reflection load in the simulator: the same clients and the same bytes, around a router with a profile's costs. */
import { readConfig } from '../../../daemon/config/config.js';
import { SourceDocument } from '../../../daemon/document/document.js';
import { Router } from '../../../daemon/router/router.js';
import { LabError } from '../../base/errors.js';
import { SimNetwork } from '../../lab/runtimes/sim/host.js';
import type { WorkCosts } from '../../lab/runtimes/sim/processor.js';
import { LoadClient } from '../load/client.js';
import { bonsaiConfig } from '../load/daemons.js';
import { clientAddress } from '../load/peer.js';
import type { GeneratedTable } from '../load/table.js';

const REFLECTOR = { address: '127.0.0.1', port: 179 };
const STEP_MS = 100;

/** The seconds until every client holds every other's routes. The clients cost nothing, and loopback has no delay. */
export async function simulateTransfer(
  table: GeneratedTable,
  costs: Partial<WorkCosts>,
  limitS = 300,
): Promise<number> {
  const network = new SimNetwork(
    1,
    () => 0,
    (address) => (address === REFLECTOR.address ? costs : {}),
  );
  const { clock } = network;
  const clients = Array.from({ length: table.peers }, (_, peer) => new LoadClient(table, peer));
  const text = bonsaiConfig({ clients: clients.map(({ peer }) => clientAddress(peer)) }, REFLECTOR.port, '/');
  await Router.start(readConfig(SourceDocument.ofText(text, 'reflector')), network.addHost(REFLECTOR.address));
  for (const client of clients) {
    network.addHost(clientAddress(client.peer)).connect(REFLECTOR, {}, (connection) => {
      if (connection instanceof Error) throw connection;
      client.openOn(connection);
    });
  }
  clock.runUntil(clock.nowMs + 10_000);
  const startMs = clock.nowMs;
  const waiting = new Set(clients);
  let endMs = startMs;
  for (const client of clients) {
    client.changed = () => {
      if (client.count === table.size - table.perPeer && waiting.delete(client)) endMs = clock.nowMs;
    };
    client.send(table.updates(client.peer * table.perPeer, table.perPeer, false));
  }
  while (waiting.size > 0) {
    clock.runUntil(clock.nowMs + STEP_MS);
    const fault = clients.find((client) => client.fault)?.fault;
    if (fault || clock.nowMs - startMs > 1000 * limitS)
      throw new LabError(`in the simulator, ${fault ?? `not finished within ${limitS} s`}`);
  }
  return (endMs - startMs) / 1000;
}
