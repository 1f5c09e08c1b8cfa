import { crashMatrix } from '../contract/crash-matrix.ts';
import { LAPTOP } from '../support/drill.ts';

crashMatrix({ backend: LAPTOP, every: Number(process.env.CRASH_EVERY ?? 1) });
