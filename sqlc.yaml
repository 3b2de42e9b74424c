version: "2"
sql:
  - engine: postgresql
    schema: migrations
    queries: queries
    gen:
      go:
        package: store
        out: db/store
        sql_package: pgx/v5
        emit_pointers_for_null_types: true
        omit_unused_structs: true
        initialisms: [id, imsi, msisdn, imeisv, xml, plmn, ssid, bssid, csg, dsai, psi, scscf, sms, ip, ims, utc, srvcc, rat]
        overrides:
          - {db_type: notification_priority, go_type: string}
          - {db_type: e164, go_type: string}
          - {db_type: e164, nullable: true, go_type: {type: string, pointer: true}}
          - {db_type: diameter_uri, nullable: true, go_type: {type: string, pointer: true}}
          - {db_type: timestamptz, go_type: time.Time}
          - {db_type: timestamptz, nullable: true, go_type: {import: time, type: Time, pointer: true}}
          - {db_type: pg_catalog.timestamptz, go_type: time.Time}
          - {db_type: pg_catalog.timestamptz, nullable: true, go_type: {import: time, type: Time, pointer: true}}
          - {db_type: pg_catalog.interval, go_type: time.Duration}
          - {db_type: interval, go_type: time.Duration}
