name: payments
libraries:
  - glob:
      include: "*.sql"
configuration:
  landing: /Volumes/bank/landing
