import type { OracleOptions } from '../../layers/config/oracle-options.ts';
import type { IntakeSettings } from '../../layers/intake/source.ts';

export interface RegulatorySettings extends IntakeSettings {
  oracle?: OracleOptions;
}
