package migrations_test

import "testing"

func TestNotificationsBeyondATransactionsFirst32AreBulk(t *testing.T) {
	d := populated(t)
	d.exec(`INSERT INTO subscribers (name) SELECT 'user' || n FROM generate_series(1, 40) n;
		INSERT INTO public_identities (subscriber_id, identity) SELECT id, 'sip:' || name || '@x' FROM subscribers WHERE id > 2;
		INSERT INTO sh_subscriptions (subscriber_id, origin_host, identity, identity_type, requested_identity, data_reference)
			SELECT subscriber_id, 'tas', identity, 'public_user', identity, 12 FROM public_identities WHERE subscriber_id > 2`)
	const counts = "SELECT concat_ws(' ', application, priority, count(*)) FROM notification_outbox GROUP BY application, priority ORDER BY min(id)"
	for _, c := range []struct {
		change string
		want   []string
	}{
		{"UPDATE subscribers SET scscf_name = 'sip:a' WHERE id > 2", []string{"sh live 32", "sh bulk 8"}},
		{"UPDATE subscribers SET scscf_name = 'sip:b' WHERE id BETWEEN 3 AND 22; UPDATE subscribers SET scscf_name = 'sip:b' WHERE id > 22", []string{"sh live 32", "sh bulk 8"}},
		{"UPDATE subscribers SET scscf_name = 'sip:c' WHERE id > 10", []string{"sh live 32"}},
	} {
		t.Log(c.change)
		d.exec("DELETE FROM notification_outbox")
		d.exec(c.change)
		d.expect(counts, c.want...)
	}
}
