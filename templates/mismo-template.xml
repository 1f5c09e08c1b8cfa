<?xml version="1.0" encoding="UTF-8"?>
<MESSAGE xmlns="http://www.mismo.org/residential/2009/schemas">
  <ABOUT_VERSIONS><ABOUT_VERSION><AboutVersionIdentifier>{{EVENT_ID}}</AboutVersionIdentifier></ABOUT_VERSION></ABOUT_VERSIONS>
  <DEAL_SETS><DEAL_SET><DEALS><DEAL><LOANS><LOAN>
    <LOAN_IDENTIFIERS><LOAN_IDENTIFIER><LoanIdentifier>{{LOAN_ID}}</LoanIdentifier></LOAN_IDENTIFIER></LOAN_IDENTIFIERS>
    {{#NEW_TERM_MONTHS}}
    <MATURITY><MATURITY_RULE>
      <LoanMaturityPeriodCount>{{NEW_TERM_MONTHS}}</LoanMaturityPeriodCount>
      <LoanMaturityPeriodType>Month</LoanMaturityPeriodType>
    </MATURITY_RULE></MATURITY>
    {{/NEW_TERM_MONTHS}}
    <MODIFICATIONS><MODIFICATION><MODIFICATION_DETAIL>
      <LoanModificationEffectiveDate>{{EFFECTIVE_DATE}}</LoanModificationEffectiveDate>
    </MODIFICATION_DETAIL></MODIFICATION></MODIFICATIONS>
    {{#NEW_RATE}}
    <TERMS_OF_LOAN><NoteRatePercent>{{NEW_RATE}}</NoteRatePercent></TERMS_OF_LOAN>
    {{/NEW_RATE}}
  </LOAN></LOANS></DEAL></DEALS></DEAL_SET></DEAL_SETS>
</MESSAGE>
