import { globSync } from 'node:fs';
import { join } from 'node:path';
import { cached, downloadFromMaven, findJava, pythonWith, requireTool } from './cache.ts';

/** A Python that has PySpark, and the environment to run it in. */
export function installSpark(version = '3.5.7') {
  requireTool('python3', 'Python 3');
  const python = join(pythonWith('pyspark', [`pyspark${version < '4' ? '' : '[pipelines]'}==${version}`]), 'python');
  const own = {
    JAVA_HOME: version < '4' ? findJava(8, 17) : findJava(17),
    TZ: 'UTC',
    LC_ALL: 'C.UTF-8',
    SPARK_LOCAL_IP: '127.0.0.1',
  };
  return { python, env: { ...process.env, ...own } };
}

/** Delta 3.3.2, as the value of `spark.jars`. */
export function installDelta() {
  const folder = cached('delta-3.3.2', (folder) => {
    requireTool('mvn', 'Maven');
    for (const jar of ['delta-spark_2.12', 'delta-storage']) downloadFromMaven(`io.delta:${jar}:3.3.2`, folder);
  });
  return globSync(`${folder}/*.jar`).join();
}
