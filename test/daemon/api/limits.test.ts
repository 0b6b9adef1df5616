import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import grpc from '@grpc/grpc-js';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { ApiClient } from '../../../daemon/api/client.js';
import { MAX_STRANGERS } from '../../../daemon/api/gate.js';
import { MAX_OPEN_LISTS } from '../../../daemon/api/grpc-server.js';
import { MAX_API_MESSAGE_BYTES, methodOf } from '../../../daemon/api/schema.js';
import { serveApi } from '../../../daemon/api/server.js';
import { parseConfig } from '../../../daemon/config/config.js';
import { BONSAI_COMMAND } from '../../../tools/base/package.js';
import { freePort } from '../../support/daemon.js';
import { ROUTER } from '../../support/limits.js';
import { needLoopbackRange, needProgram } from '../../support/needs.js';
import { bonsai, bonsaiJson, start, temporaryFile, temporaryFolder } from '../../support/processes.js';

const TOKEN = 'zebra-zebra-zebra-zebra';
const GUARDS = { tls: { 'certificate-file': 'pe.crt', 'key-file': 'pe.key' }, 'token-file': 'token' };

/** A folder with a token, and two certificates for 127.0.0.1. */
function credentials(context) {
  const folder = temporaryFolder();
  for (const name of ['pe', 'other']) {
    const args = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name}
      -addext subjectAltName=IP:127.0.0.1,DNS:${name} -keyout ${name}.key -out ${name}.crt`;
    execFileSync(needProgram(context, 'openssl'), args.split(/\s+/), { cwd: folder, stdio: 'ignore' });
  }
  writeFileSync(join(folder, 'token'), `${TOKEN}\r\n`);
  return { folder, tokenFile: join(folder, 'token'), caFile: join(folder, 'pe.crt') };
}

/** The server, before a router that has lists without end. */
async function serve(settings = {}, folder = temporaryFolder()) {
  const port = await freePort();
  const seen = { calls: 0, pages: 0, open: 0 };
  const api = {
    call: async () => ({ count: ++seen.calls }),
    async *pages() {
      seen.open++;
      try {
        for (; ; seen.pages++) yield [{ name: 'x'.repeat(10_000) }];
      } finally {
        seen.open--;
      }
    },
  };
  const text = `${ROUTER}api: ${JSON.stringify({ listen: `127.0.0.1:${port}`, ...settings })}`;
  const server = await serveApi(api as never, parseConfig(text, join(folder, 'pe.yaml')), console as never);
  onTestFinished(() => server.close());
  return { port, address: `127.0.0.1:${port}`, seen };
}

function clientOf(address: string, options = {}) {
  const client = new ApiClient(address, options);
  onTestFinished(() => client.close());
  return client;
}

function stockCall(address: string, channel: grpc.ChannelCredentials, value: object, token?: string) {
  const client = new grpc.Client(address, channel, {
    'grpc.enable_http_proxy': 0,
    'grpc.ssl_target_name_override': 'pe',
  });
  onTestFinished(() => client.close());
  const metadata = new grpc.Metadata();
  if (token) metadata.set('authorization', `Bearer ${token}`);
  const { path, request, reply } = methodOf('clear');
  return new Promise((resolve) => {
    client.makeUnaryRequest(path, request.encode, reply.decode, value, metadata, (error, got) => resolve(error ?? got));
  });
}

describe('over TCP', () => {
  test('beyond loopback, a configuration needs both TLS and a token, and a client needs TLS', () => {
    const read = (api: object) => () => parseConfig(`${ROUTER}api: ${JSON.stringify(api)}`, 'pe.yaml');
    for (const listen of ['0.0.0.0:50051', '[::]:50051', '192.0.2.1:50051']) {
      for (const some of [{}, { tls: GUARDS.tls }, { 'token-file': 'token' }]) {
        expect(read({ listen, ...some })).toThrow('api.listen: whoever reaches this address');
      }
      expect(read({ listen, ...GUARDS })).not.toThrow();
    }
    expect(read(GUARDS)).toThrow('only its owner can open a Unix socket');
    expect(read({ listen: 'nonsense', ...GUARDS })).toThrow('is not an API address');
    expect(() => new ApiClient('192.0.2.1:50051')).toThrow('write tls:192.0.2.1:50051');
  });

  test('only a client that trusts the certificate and shows the token is served', async (context) => {
    const { folder, tokenFile, caFile } = credentials(context);
    const { address, seen } = await serve(GUARDS, folder);
    const tls = `tls:${address}`;
    const call = (to: string, options: object) => clientOf(to, options).call('clear', {});
    await expect(call(tls, { caFile })).rejects.toThrow('this router needs a token');
    await expect(clientOf(tls, { caFile }).pages('listVrfs', {}).next()).rejects.toThrow('this router needs a token');
    await expect(call(tls, { caFile, tokenFile: temporaryFile('token', `${TOKEN}s`) })).rejects.toThrow(
      'token is wrong',
    );
    await expect(call(tls, { tokenFile })).rejects.toThrow('its certificate is not trusted');
    await expect(call(tls, { tokenFile, caFile: join(folder, 'other.crt') })).rejects.toThrow('not trusted');
    await expect(call(address, { tokenFile })).rejects.toThrow(`write tls:${address}`);
    expect(seen).toEqual({ calls: 0, pages: 0, open: 0 });
    expect(await call(tls, { caFile, tokenFile })).toEqual({ count: 1 });
    const channel = grpc.credentials.createSsl(readFileSync(caFile));
    expect(await stockCall(address, channel, {})).toMatchObject({ code: grpc.status.UNAUTHENTICATED });
    expect(await stockCall(address, channel, {}, TOKEN)).toEqual({ count: 2 });
  });

  test('a certificate for another address is refused, though it is trusted', async (context) => {
    await needLoopbackRange(context);
    const { folder, ...files } = credentials(context);
    const listen = `127.0.0.2:${await freePort()}`;
    await serve({ ...GUARDS, listen }, folder);
    await expect(clientOf(`tls:${listen}`, files).call('clear', {})).rejects.toThrow('does not match');
  });

  test('a faulty file is named by its key, and a secret in its place is not quoted', async (context) => {
    const { folder } = credentials(context);
    const faultOf = (settings: object) => serve({ ...GUARDS, ...settings }, folder).catch(({ message }) => message);
    expect(await faultOf({ 'token-file': TOKEN })).toMatch(
      /api\.token-file: the token file cannot be read: there is no/,
    );
    expect(await faultOf({ 'token-file': temporaryFile('token', 'short') })).toContain('16 to 1024');
    expect(await faultOf({ tls: { ...GUARDS.tls, 'key-file': 'other.key' } })).toContain(
      'api.tls: it needs a certificate and its own key',
    );
  });

  test('strangers are held to 256 and ten seconds, and do not keep the operator out', async (context) => {
    const { folder, ...files } = credentials(context);
    const { port, address } = await serve(GUARDS, folder);
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    const operator = clientOf(`tls:${address}`, files);
    const list = operator.pages('listVrfs', {});
    await list.next();
    const closings: Promise<unknown>[] = [];
    for (let count = 0; count < MAX_STRANGERS + 10; count++) {
      const socket = connect(port, '127.0.0.1').resume();
      closings.push(once(socket, 'close').catch(() => {}));
      await once(socket, 'connect');
    }
    await Promise.all(closings.slice(0, 10));
    expect(await clientOf(`tls:${address}`, files).call('clear', {})).toEqual({ count: 1 });
    vi.advanceTimersByTime(10_000);
    await Promise.all(closings);
    for (let count = 0; count < 100; count++) expect((await list.next()).done).toBe(false);
  });

  test('the command reaches a router, and SIGHUP changes its token and certificate', async (context) => {
    const { folder, tokenFile, caFile } = credentials(context);
    const listen = `127.0.0.1:${await freePort()}`;
    const file = join(folder, 'pe.yaml');
    writeFileSync(file, `${ROUTER}log: { level: debug }\napi: ${JSON.stringify({ listen, ...GUARDS })}`);
    const { child, output } = start(process.execPath, [BONSAI_COMMAND, 'run', file]);
    await expect.poll(output).toContain('"running"');
    const old = { tokenFile: temporaryFile('token', TOKEN), caFile };
    const show = ['show', 'summary', '--api', `tls:${listen}`, '--api-ca-file', caFile];
    expect(await bonsaiJson(...show, '--api-token-file', tokenFile)).toMatchObject({ routerId: '10.0.0.1' });
    expect(await bonsai(...show)).toMatchObject({ status: 1, stderr: expect.stringContaining('--api-token-file') });

    writeFileSync(tokenFile, 'zebra');
    child.kill('SIGHUP');
    await expect.poll(output).toContain('the API keeps its old token');
    const connected = clientOf(`tls:${listen}`, old);
    expect(await connected.call('getSummary', {})).toMatchObject({ as: 65000 });

    writeFileSync(tokenFile, `new-${TOKEN}`);
    for (const end of ['crt', 'key'])
      writeFileSync(join(folder, `pe.${end}`), readFileSync(join(folder, `other.${end}`)));
    child.kill('SIGHUP');
    await expect.poll(() => connected.call('getSummary', {}).catch(String)).toContain('the token is wrong');
    expect(await clientOf(`tls:${listen}`, { tokenFile, caFile }).call('getSummary', {})).toMatchObject({ as: 65000 });
    expect(output()).not.toContain('zebra');
  });
});

test('a message above 64 MiB is refused at both ends, and the next call is served', async () => {
  const { address } = await serve();
  const huge = { message: 'x'.repeat(MAX_API_MESSAGE_BYTES) };
  await expect(clientOf(address).call('clear', huge)).rejects.toThrow('larger than 64 MiB');
  const refusal = await stockCall(address, grpc.credentials.createInsecure(), huge);
  expect(refusal).toMatchObject({ code: grpc.status.RESOURCE_EXHAUSTED });
  expect(await clientOf(address).call('clear', {})).toEqual({ count: 1 });
});

test('a reader that stalls costs a few pages and holds up no call, and there may be 64 of them', async () => {
  const { address, seen } = await serve();
  const readers = Array.from({ length: MAX_OPEN_LISTS }, () => clientOf(address));
  for (const reader of readers) await reader.pages('listVrfs', {}).next();
  const other = clientOf(address);
  for (let count = 1; count <= 200; count++) expect(await other.call('clear', {})).toEqual({ count });
  expect(seen.pages / MAX_OPEN_LISTS).toBeLessThan(100);
  await expect(other.pages('listVrfs', {}).next()).rejects.toThrow('64 lists are still being read');
  for (const reader of readers) reader.close();
  await expect.poll(() => seen.open).toBe(0);
  expect((await other.pages('listVrfs', {}).next()).done).toBe(false);
});
