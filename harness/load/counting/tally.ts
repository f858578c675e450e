import { Histogram, type SparseHistogram } from './histogram.js';
import { Score, type ScoreSlice, Scores } from './score.js';

const ZERO = {
  sent: 0,
  /** Sent late although a connection was free: the generator's fault. */
  late: 0,
  /** Sent late for want of a free connection. */
  queued: 0,
  /** Began in the warm-up, and still waited when the window closed. */
  starved: 0,
  /** Still waited when the round was stopped. */
  unfinished: 0,
  bytesReceived: 0,
  bytesSent: 0,
  warmupFailures: 0,
  /** Connections that could not be opened while others carried the requests. */
  connectFailures: 0,
  /** Connections replaced because the server closes after each response without saying so. */
  silentCloses: 0,
  idleLost: 0,
  /** Times that the target gave a request back without acting on it. */
  handedBack: 0,
  flowsStarted: 0,
  /** First steps of flows that had an outcome inside the window. */
  firstStepsEnded: 0,
  /** Flows that had steps left when the round ended. */
  flowsCut: 0,
  /** Generators that had no row of data left for a new user. */
  outOfData: 0,
  /** The generators' rounds, by who polled their sockets. */
  epollRounds: 0,
  nodeRounds: 0,
  /** Those of `epollRounds` that had io_uring too. */
  ringRounds: 0,
};
export type Counts = typeof ZERO;
export const COUNTS = Object.keys(ZERO) as (keyof Counts)[];

/** What happened in one second of a window, as plain data. The last slice also holds what ended after the window. */
export interface Slice {
  index: number;
  seconds: number;
  /** The share of the time that the busiest generator was at work. */
  busy: number;
  counts: Counts;
  all: ScoreSlice;
  steps: ScoreSlice[];
  flows: ScoreSlice[];
  firstByte: SparseHistogram;
  /** No user with this number or a higher one has started. */
  nextUser: number;
  /** The fewest streams that the target allowed on a connection, if that was under what was asked for. */
  streamLimit?: number;
}

/** A sum of counts and histograms, over seconds, generators or both. */
export class Tally {
  readonly counts: Counts = { ...ZERO };
  readonly all = new Score();
  readonly steps = new Scores();
  readonly flows = new Scores();
  readonly firstByte = new Histogram();
  nextUser = 0;
  streamLimit: number | undefined;

  noteStreamLimit(streams: number | undefined): void {
    if (streams !== undefined) this.streamLimit = Math.min(streams, this.streamLimit ?? streams);
  }

  add(slice: Slice): void {
    for (const name of COUNTS) this.counts[name] += slice.counts[name];
    this.all.add(slice.all);
    this.steps.add(slice.steps);
    this.flows.add(slice.flows);
    this.firstByte.add(slice.firstByte);
    this.nextUser = Math.max(this.nextUser, slice.nextUser);
    this.noteStreamLimit(slice.streamLimit);
  }

  /** Gives up the contents and starts again from nothing. */
  take(index: number, seconds: number, busy: number): Slice {
    const slice = {
      index,
      seconds,
      busy,
      counts: { ...this.counts },
      all: this.all.take(),
      steps: this.steps.take(),
      flows: this.flows.take(),
      firstByte: this.firstByte.toSparse(),
      nextUser: this.nextUser,
      ...(this.streamLimit !== undefined && { streamLimit: this.streamLimit }),
    };
    Object.assign(this.counts, ZERO);
    this.firstByte.clear();
    this.nextUser = 0;
    this.streamLimit = undefined;
    return slice;
  }
}
