import { erasureCrashes } from '../contract/erasure-crashes.ts';
import { LAPTOP } from '../support/drill.ts';

erasureCrashes({ backend: LAPTOP, every: Number(process.env.CRASH_EVERY ?? 1) });
