/** A simulated run's connections as a capture. */
import { InputError } from '../../../../protocol/errors.js';
import { CaptureWriter, type TcpEnd } from '../../../formats/capture-writer.js';
import type { Runtime } from '../../engine/runtime.js';
import type { SimNetwork } from './host.js';
import { SimRuntime } from './runtime.js';
import type { SimConnection } from './wire.js';

export class SimCapture {
  private readonly ends = new WeakMap<SimConnection, TcpEnd>();
  private readonly writer: CaptureWriter;
  private readonly net: SimNetwork;

  constructor(runtime: Runtime, file: string) {
    if (!(runtime instanceof SimRuntime)) {
      throw new InputError('--pcap records the sim runtime; on the others, tcpdump sees the real packets');
    }
    this.writer = new CaptureWriter(file);
    this.net = runtime.net;
    // A capture shows the tags that real routers would send.
    this.net.keying = undefined;
    this.net.tap = (from, bytes) => this.record(from, bytes);
  }

  close(): void {
    this.net.tap = undefined;
    this.writer.close();
  }

  private record(connection: SimConnection, bytes: Buffer | undefined): void {
    const { writer, ends } = this;
    writer.timeMs = this.net.clock.nowMs;
    if (!ends.has(connection)) {
      // The initiator has the ephemeral port.
      const sides = [connection, connection.peer].sort((a, b) => b.local.port - a.local.port);
      for (const [at, end] of writer.connect(sides[0].local, sides[1].local).entries()) ends.set(sides[at], end);
    }
    writer.send(ends.get(connection) as TcpEnd, ends.get(connection.peer) as TcpEnd, bytes);
  }
}
