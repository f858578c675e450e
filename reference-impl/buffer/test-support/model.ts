// A buffer as simply as it can be written: an array, four numbers and DataView.
export const TYPES = {
  Uint8: 1,
  Int8: 1,
  Uint16: 2,
  Int16: 2,
  Uint32: 4,
  Int32: 4,
  BigUint64: 8,
  BigInt64: 8,
  Float32: 4,
  Float64: 8,
};

function need(holds, code) {
  if (!holds) throw Object.assign(new Error(code), { code });
}

export class Model {
  position = 0;
  marked = -1;
  order = 'big-endian';
  readOnly = false;

  constructor(bytes) {
    this.bytes = bytes;
    this.limit = bytes.length;
  }

  get capacity() {
    return this.bytes.length;
  }

  place(position, limit) {
    return Object.assign(this, { position, limit, marked: -1 });
  }

  setPosition(position) {
    need(position >= 0 && position <= this.limit, 'BUFFER_RANGE');
    this.position = position;
    if (this.marked > position) this.marked = -1;
  }

  setLimit(limit) {
    need(limit >= 0 && limit <= this.capacity, 'BUFFER_RANGE');
    this.limit = limit;
    this.setPosition(Math.min(this.position, limit));
  }

  mark() {
    this.marked = this.position;
  }

  reset() {
    need(this.marked >= 0, 'BUFFER_NO_MARK');
    this.position = this.marked;
  }

  clear = () => this.place(0, this.capacity);
  flip = () => this.place(0, this.position);
  rewind = () => this.place(0, this.limit);
  trim = () => this.flip().shrink();
  toBytes = (from = this.position, to = this.limit) => Buffer.from(this.slice(from, to).bytes);

  shrink() {
    this.bytes = this.bytes.subarray(this.position, this.limit);
    return this.clear();
  }

  compact() {
    need(!this.readOnly, 'BUFFER_READ_ONLY');
    this.bytes.copyWithin(0, this.position, this.limit);
    this.place(this.limit - this.position, this.capacity);
  }

  slice(from = this.position, to = this.limit) {
    need(from >= 0 && from <= to && to <= this.capacity, 'BUFFER_RANGE');
    return Object.assign(new Model(this.bytes.subarray(from, to)), { order: this.order, readOnly: this.readOnly });
  }

  getSlice(length) {
    this.claim(length, undefined, 'BUFFER_UNDERFLOW');
    return this.slice(this.position - length, this.position);
  }

  duplicate() {
    return Object.assign(this.slice(0, this.capacity).place(this.position, this.limit), { marked: this.marked });
  }

  asReadOnly() {
    return Object.assign(this.duplicate(), { readOnly: true });
  }

  split(index) {
    const tail = this.slice(index, this.capacity);
    tail.place(Math.max(0, this.position - index), Math.max(0, this.limit - index));
    this.bytes = this.bytes.subarray(0, index);
    this.place(Math.min(this.position, index), Math.min(this.limit, index));
    return tail;
  }

  claim(size, index, shortage) {
    const at = index ?? this.position;
    need(at >= 0 && at + size <= this.limit, index === undefined ? shortage : 'BUFFER_RANGE');
    if (index === undefined) this.position += size;
    return this.bytes.subarray(at, at + size);
  }

  getBytes(length, index) {
    return Buffer.from(this.claim(length, index, 'BUFFER_UNDERFLOW'));
  }

  put(bytes, index) {
    need(!this.readOnly, 'BUFFER_READ_ONLY');
    this.claim(bytes.length, index, 'BUFFER_OVERFLOW').set(bytes);
  }

  getNumber(type, index) {
    const view = new DataView(new Uint8Array(this.getBytes(TYPES[type], index)).buffer);
    return view[`get${type}`](0, this.order === 'little-endian');
  }

  putNumber(type, value, index) {
    const bytes = new Uint8Array(TYPES[type]);
    new DataView(bytes.buffer)[`set${type}`](0, value, this.order === 'little-endian');
    this.put(bytes, index);
  }

  indexOf(sought) {
    const found = this.toBytes().indexOf(sought);
    return found === -1 ? -1 : this.position + found;
  }
}
