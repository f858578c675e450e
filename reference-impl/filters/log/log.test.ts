import t from 'tap';
import { echoFilter, logFilter, stringFilter } from '../index.js';
import { connectionWith } from '../test-support/drive.js';

function logOf(showBytes, ...below) {
  const entries = [];
  const log = (entry) => entries.push(entry.replace('127.0.0.1:50000 ', ''));
  const connection = connectionWith(...below, logFilter({ log, showBytes }), echoFilter());
  connection.receive('a\x1b[2J\n');
  t.equal(String(connection.takeSent()), 'a\x1b[2J\n');
  connection.receiveEnd();
  connection.finish();
  return entries;
}

t.same(logOf(0), [
  'accept',
  'read 6 bytes',
  'write 6 bytes',
  'event end-of-input',
  'event end-of-output',
  'close by remote',
]);
t.match(logOf(2)[1], /^read 6 bytes\n0{8} {2}61 1b +\|a\.\|$/);
t.equal(logOf(0, stringFilter({ terminator: '\n' }))[1], 'read String');
t.equal(logOf(99, stringFilter({ terminator: '\n' }))[1], "read 'a\\x1B[2J'");
