import type { OracleOptions } from '../../layers/adapters/oracle/options.ts';
import type { IntakeSettings } from '../../layers/intake/source.ts';

export interface RegulatorySettings extends IntakeSettings {
  oracle?: OracleOptions;
}
