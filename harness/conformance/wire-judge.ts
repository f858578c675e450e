import type { Target } from '../targets/target.js';
import { atSeededPlaces, byteByByte, type Cutter, whole } from '../wire/segmentation.js';
import { attempt, type Judgement } from './attempt.js';
import { conversationFor, TargetViews } from './conversation.js';
import type { Instance, Settings } from './instance.js';
import type { Pool } from './pool.js';
import { seededRandom } from './random.js';
import type { Row } from './rows.js';

/** Judges the cases that talk to a running target. */
export class WireJudge {
  /** A death that no case has repeated in a process of its own. */
  unexplainedDeath: string | undefined;
  readonly #target: Target;
  readonly #pool: Pool;
  readonly #settings: Settings;
  readonly #views: TargetViews;
  #explained = false;

  constructor(target: Target, pool: Pool, settings: Settings) {
    this.#target = target;
    this.#pool = pool;
    this.#settings = settings;
    this.#views = new TargetViews(target, settings);
  }

  async judge(row: Row): Promise<Judgement> {
    const first = await this.#play(row, whole);
    if (!row.definition.replay || first.verdict !== 'pass') return first;
    const { seed } = this.#settings;
    const replays: [string, Cutter][] = [
      ['byte by byte', byteByByte],
      [`in pieces cut by seed ${seed}`, atSeededPlaces(seededRandom(seed, `cuts ${row.id}`))],
    ];
    for (const [how, cutter] of replays) {
      const replay = await this.#play(row, cutter);
      if (replay.verdict === 'pass') continue;
      return { ...replay, observed: `${replay.observed} (when sent ${how}; sent whole, it passed)` };
    }
    return first;
  }

  async #play(row: Row, cutter: Cutter, alone = row.definition.alone === true): Promise<Judgement> {
    const { judgement, death } = await this.#pool.borrow(row.role, alone, async (instance) => {
      const judgement = await this.#converse(row, instance, cutter);
      // A death after one segmentation shows in the next, so a server needs no fence between them.
      const goesOn =
        row.definition.replay && judgement.verdict === 'pass' && (cutter === whole || cutter === byteByByte);
      if (!goesOn || alone || instance.upstream) await instance.settle();
      if (judgement.hung && instance.upstream) instance.reusable = false;
      return { judgement, death: instance.death };
    });
    if (death === undefined) return judgement;
    this.#views.forget();
    if (!alone) {
      // Any case that shared the process may be the cause. Each is played again, in a process of its own.
      if (!this.#explained) this.unexplainedDeath ??= death;
      return this.#play(row, cutter, true);
    }
    this.#explained = true;
    this.unexplainedDeath = undefined;
    return { ...judgement, verdict: 'fail', expectation: 'the target to stay up', observed: death, crashed: true };
  }

  async #converse(row: Row, instance: Instance, cutter: Cutter): Promise<Judgement> {
    const view = this.#views.of(row, instance);
    const isOrigin = row.role === 'http' || row.role === 'https';
    for (const route of isOrigin ? (row.definition.routes ?? []) : []) {
      if (!(await view.serves(route))) return { verdict: 'unsupported', observed: this.#lacks(route) };
    }
    return attempt(row, this.#settings, (scope, tools) => {
      if (row.definition.alone) scope.targetCpuMs = () => instance.running.usage()?.cpuMs;
      return conversationFor(scope, tools, instance, view, cutter);
    });
  }

  #lacks(route: string): string {
    const name = route === '/' ? 'a route that answers with the request’s body' : `the route ${route}`;
    return `it needs ${name}, ${this.#target.url ? 'and --url gives only one path' : 'which the target does not serve'}`;
  }
}
