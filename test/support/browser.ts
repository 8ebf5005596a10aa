import { chromium, type Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { findProgram } from './system.ts';

/** For `describe.skipIf(!CHROMIUM)`. */
export const CHROMIUM = findProgram('chromium', 'chromium-browser', 'google-chrome');

const OFFLINE = [
  '--disable-quic',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

/**
 * A browser for the enclosing `describe`. Each page has cookies of its own, and fails its test if it throws, opens a
 * dialog or asks for anything from an origin other than its own and those that are named.
 */
export function useBrowser(): (url: string, ...otherOrigins: string[]) => Promise<Page> {
  let browser;
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: CHROMIUM, args: ['--disable-gpu', ...OFFLINE] });
  });
  afterAll(() => browser?.close());

  return async (url, ...otherOrigins) => {
    const page: Page = await browser.newPage({ viewport: { width: 1200, height: 760 } });
    const problems: string[] = [];
    // The test's own timeout is the only one.
    page.setDefaultTimeout(0);

    page.on('pageerror', (error) => problems.push(error.message));
    page.on('dialog', (dialog) => problems.push(`dialog: ${dialog.message()}`) && dialog.dismiss());
    page.on(
      'console',
      (entry) => /Content.Security.Policy/.test(entry.text()) && problems.push(entry.text()),
    );
    await page.route(
      ({ origin }) => origin !== new URL(url).origin && !otherOrigins.includes(origin),
      (route) => problems.push(`request: ${route.request().url()}`) && route.abort(),
    );
    onTestFinished(async () => {
      await page.close();
      expect(problems).toEqual([]);
    });

    await page.goto(url);
    return page;
  };
}
