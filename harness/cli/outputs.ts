import { join } from 'node:path';
import { ensureWritableFolder, writeAtomic } from '../../common/write-atomic.js';
import type { Run } from '../../reports/schema/run.js';
import type { OutputArguments } from './output-options.js';

export async function prepareOutputs(argv: OutputArguments) {
  const folder = argv.out ?? 'wireproof-report';
  ensureWritableFolder(folder);
  const write = (run: Run): void => writeAtomic(join(folder, 'run.json'), JSON.stringify(run, null, 1));
  const deliver = async (run: Run): Promise<number> => {
    write(run);
    for (const row of run.cases.filter((row) => row.verdict === 'fail' || row.verdict === 'error')) {
      console.log(
        row.verdict,
        row.target,
        row.role,
        row.id,
        '\n  expected',
        row.expectation,
        '\n  observed',
        row.observed,
      );
    }
    for (const row of run.loads)
      console.log(row.target, row.workload, row.requestsPerSecond, row.failed, row.latencyMs);
    console.log(`${run.cases.filter((row) => row.verdict === 'pass').length} of ${run.cases.length} cases passed`);
    return run.cases.some((row) => row.finding) || run.loads.some((row) => row.failed > 0) ? 1 : 0;
  };
  return { folder, write, deliver };
}
