/** `bonsai run`: a router as a process, with its file, its API and its signals. */

import { setImmediate, setTimeout } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { formatIpv4 } from '../protocol/address.js';
import { formatEndpoint } from '../protocol/endpoint.js';
import { messageOf } from '../protocol/errors.js';
import { serveApi } from './api/server.js';
import { directApi } from './api/service.js';
import { formatApiAddress } from './config/api-address.js';
import { type Config, parseConfig, readConfig } from './config/config.js';
import { InterfaceSetup } from './dataplane/interface-setup.js';
import { KernelLinks } from './dataplane/kernel-links.js';
import { SourceDocument } from './document/document.js';
import { readText } from './document/text-file.js';
import { heedAddressSpaceLimit } from './host/address-space.js';
import { whyNotListening } from './host/listen-errors.js';
import { createLog } from './host/log.js';
import { NodeHost } from './host/node-host.js';
import { loadDefinitions } from './router/load-plugins.js';
import { Router } from './router/router.js';

/** How long the last NOTIFICATIONs may take to leave. */
const GOODBYE_MS = 1200;

/**
 * For a router that shares its cores with many, as in a lab. Node 20 optimises a function so early that this takes a third
 * of such a router's time. It then waits eight times as long, which a large table still reaches within milliseconds.
 */
async function optimizeLater(): Promise<void> {
  if (!process.versions.node.startsWith('20.')) return;
  // V8 takes no saved bytecode once a flag has changed, and a lab asks every router anyway.
  await Promise.all([import('./api/grpc-server.js'), import('./dataplane/attach.js')]);
  setFlagsFromString('--interrupt-budget=1000000');
}

/** Resolves when the router has been told to stop, and has stopped. */
export async function runDaemon(file: string, { inLab = false } = {}): Promise<void> {
  heedAddressSpaceLimit();
  const stopping = new Promise<string>((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, resolve);
    // A router that a lab started must not outlive it, however the lab ends.
    if (process.send) process.on('disconnect', () => resolve('its parent has gone'));
  });
  try {
    if (inLab) await optimizeLater();
    await serve(file, stopping);
  } finally {
    // The channel to a lab would keep the process alive, even after a failed start, and the lab would wait for ever.
    if (process.connected) process.disconnect();
    void setTimeout(GOODBYE_MS, undefined, { ref: false }).then(() => process.exit());
  }
}

async function serve(file: string, stopping: Promise<string>): Promise<void> {
  const read = (): Config => parseConfig(readText(file), file);
  const document = SourceDocument.ofFile(file);
  await loadDefinitions(document);
  const config = readConfig(document);
  const { log, setFormat } = createLog(config.log);
  const links = new KernelLinks(log);
  void stopping.then(() => links.stop());
  const interfaces = new InterfaceSetup(log);
  void stopping.then(() => interfaces.stop());
  const kernel = config.dataplane !== 'none' || config.igp.kernel ? import('./dataplane/attach.js') : undefined;
  // First, since the router may listen on one of those addresses.
  const hosting = interfaces
    .set(config.interfaces)
    .then(async () => (await kernel)?.hostOnKernel(config, log, links) ?? new NodeHost(log, links));
  const starting = hosting.then((host) => Router.start(config, host));
  const reload = async (): Promise<void> => (await starting).apply(read());
  process.on('SIGHUP', () => reload().catch((error) => log.error({ why: messageOf(error) }, 'configuration refused')));
  const router = await starting;
  router.configObservers.add((applied) => {
    log.level = applied.log.level;
    setFormat(applied.log.format);
    interfaces
      .set(applied.interfaces)
      .catch((error) => log.error({ why: messageOf(error) }, 'no interface was set up'));
    log.info({ file: applied.document.name }, 'configuration applied');
  });

  const detachKernel = await (await kernel)?.attachKernel(router, await hosting).catch((error) => {
    router.stop();
    throw error;
  });

  const giveUp = async (error: unknown): Promise<never> => {
    router.stop();
    await detachKernel?.();
    throw error;
  };
  const address = formatApiAddress(config.api.listen);
  const api = await serveApi(directApi({ router, reload, readOwn: read, pause: setImmediate }), config, log).catch(
    giveUp,
  );
  router.configObservers.add(api.renew);
  const metrics = config.metrics?.listen;
  const stopMetrics =
    metrics &&
    (await (await import('./api/metrics.js')).serveMetrics(router, metrics).catch((error) => {
      api.close();
      const why = `cannot listen on ${formatEndpoint(metrics)}: ${whyNotListening(error)}`;
      return giveUp(config.document.error(['metrics', 'listen'], why));
    }));
  log.info({ routerId: formatIpv4(config.identity.routerId), as: config.identity.as, api: address }, 'running');
  if (process.connected) process.send?.('ready', () => {});

  log.info({ why: await stopping }, 'stopping');
  router.stop();
  api.close();
  stopMetrics?.();
  await detachKernel?.();
}
