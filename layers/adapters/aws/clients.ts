/** The SDK's default of three attempts gives up too early on Athena's and S3's throttling. */
export const CLIENT_OPTIONS = {
  maxAttempts: 8,
  // Without these, a connection that goes quiet holds a function until it is killed.
  requestHandler: { connectionTimeout: 10_000, socketTimeout: 120_000 },
};
