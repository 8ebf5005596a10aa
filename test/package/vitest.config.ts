import { defineConfig } from 'vitest/config';

// These tests install packages from the registry and take minutes, so `npm test` leaves them out.
export default defineConfig({
  test: {
    include: ['test/package/*.test.ts'],
    globalSetup: ['test/support/global-setup.ts'],
    testTimeout: 600_000,
    hookTimeout: 1_200_000,
  },
});
