/** The big-endian word at `at`, which must lie inside. `readUInt32BE` spends most of its time on checks. */
export function wordAt(bytes: Uint8Array, at: number): number {
  return ((bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3]) >>> 0;
}

/** Appends big-endian values to a buffer that grows. */
export class ByteWriter {
  buffer: Buffer;
  length = 0;

  constructor(capacity = 128) {
    this.buffer = Buffer.allocUnsafe(capacity);
  }

  /** Makes room for `size` more bytes. */
  reserve(size: number): void {
    if (this.length + size > this.buffer.length) this.enlarge(size);
  }

  private enlarge(size: number): void {
    const larger = Buffer.allocUnsafe(Math.max(this.buffer.length * 2, this.length + size));
    this.buffer.copy(larger, 0, 0, this.length);
    this.buffer = larger;
  }

  u8(value: number): this {
    this.reserve(1);
    this.buffer[this.length++] = value;
    return this;
  }

  u16(value: number): this {
    this.reserve(2);
    this.setU16(this.length, value);
    this.length += 2;
    return this;
  }

  u32(value: number): this {
    this.reserve(4);
    this.setU16(this.length, value >>> 16);
    this.setU16(this.length + 2, value);
    this.length += 4;
    return this;
  }

  bytes(source: Uint8Array, start = 0, end = source.length): this {
    this.reserve(end - start);
    const { buffer } = this;
    // A loop beats the native copy, and the view it needs, on the short runs that attributes have.
    if (end - start > 96) buffer.set(source.subarray(start, end), this.length);
    else for (let from = start, to = this.length; from < end; ) buffer[to++] = source[from++];
    this.length += end - start;
    return this;
  }

  setU16(at: number, value: number): void {
    this.buffer[at] = value >>> 8;
    this.buffer[at + 1] = value;
  }

  /** The bytes written, not copied. */
  view(): Buffer {
    return this.length === this.buffer.length ? this.buffer : this.buffer.subarray(0, this.length);
  }
}
