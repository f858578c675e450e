// Takes the README's picture of a report. After a build:
//   node dist/scripts/report-picture.js [reports/published/report.html] [docs/report.png]
import { pathToFileURL } from 'node:url';
import { writeAtomic } from '../common/write-atomic.js';
import { launchChromium } from './chromium.js';

const WIDTH = 1200;
const TALLEST = 1500;

const [report = 'reports/published/report.html', picture = 'docs/report.png'] = process.argv.slice(2);
const browser = await launchChromium();
try {
  const page = await browser.newPage({
    viewport: { width: WIDTH, height: TALLEST },
    deviceScaleFactor: 1.5,
    colorScheme: 'light',
  });
  await page.goto(pathToFileURL(report).href);
  const summary = await page.locator('#summary').boundingBox();
  const height = Math.min(TALLEST, summary ? summary.y + summary.height + 24 : TALLEST);
  writeAtomic(picture, await page.screenshot({ clip: { x: 0, y: 0, width: WIDTH, height } }));
} finally {
  await browser.close();
}
