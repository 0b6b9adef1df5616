import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // Many tests wait on other processes, so even two cores keep three workers busy.
    maxWorkers: 3,
    // Tests wait on conditions; these limits only end a test that would otherwise hang.
    testTimeout: 300_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 60_000, interval: 50 } },
  },
});
