import t from 'tap';
import { messageOf, WireproofError } from './errors.js';

t.test('the message names the cause, then the remedy', async (t) => {
  const error = new WireproofError('FILE_MISSING', 'There is no a.yaml.', 'Check the path.');
  t.equal(messageOf(error), 'There is no a.yaml.\nCheck the path.');
  t.equal(error.code, 'FILE_MISSING');
});
