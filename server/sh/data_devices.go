package sh

import (
	"cmp"
	"context"
	"strings"

	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/shdata"
	"pghss/server/shproto"
)

// checkNotShared is step 3a of 6.1.1.1. An SNR can return the same data, so it is refused alike.
func checkNotShared(q *query, _ string, _ Operation) error {
	if len(q.user.allDevices()) > 1 {
		return diameter.Errorf(shproto.OperationNotAllowed, "%s is shared by several private identities, so no one IP address is bound to it", q.user.identity)
	}
	return nil
}

// renderIPBinding gives the whole binding each time. When there is none, both addresses are marked empty.
func renderIPBinding(q *query, _ string, d *shdata.Document) bool {
	device := q.device()
	if device.Ipv4Address != nil {
		d.IPv4Address = new(device.Ipv4Address.String())
	}
	if device.Ipv6Prefix != nil {
		d.IPv6Prefix = new(device.Ipv6Prefix.String())
	}
	if device.Ipv6InterfaceIdentifier != nil {
		d.IPv6InterfaceIdentifier = new(device.Ipv6InterfaceIdentifier.String())
	}
	if cmp.Or(d.IPv4Address, d.IPv6Prefix, d.IPv6InterfaceIdentifier) == nil {
		d.IPv4Address, d.IPv6Prefix = new(""), new("")
		return false
	}
	return true
}

// renderSMSRegistration gives the gateway that has registered, or else the preconfigured one.
func renderSMSRegistration(q *query, _ string, d *shdata.Document) bool {
	device := q.device()
	info := shdata.SMSRegistrationInfo{IPSMGWNumber: value(cmp.Or(device.IPSmGw, device.PreconfiguredIPSmGw)), SCAddress: value(device.SMSCentre)}
	if info == (shdata.SMSRegistrationInfo{}) {
		return false
	}
	d.SMSRegistrationInfo = &info
	return true
}

func smsKeys(d *shdata.Document) []string { return keyIf(d.SMSRegistrationInfo != nil) }

// writeSMSRegistration is step 4b of 6.1.2.1. It leaves the preconfigured gateway and the service centre alone.
func writeSMSRegistration(ctx context.Context, tx *store.Queries, u *update) (err error) {
	device := u.device()
	if device.ID == 0 {
		return diameter.Errorf(shproto.OperationNotAllowed, "%s has no private identity to register a gateway for", u.user.identity)
	}
	row := store.SMSGatewaySetParams{SubscriberID: device.SubscriberID, ID: device.ID}
	if number := strings.TrimSpace(u.document.SMSRegistrationInfo.IPSMGWNumber); number != "" {
		row.Host, row.Realm = u.request.Origin, u.request.OriginRealm
		if row.Number, err = u.number("IP-SM-GW-Number", number); err != nil {
			return err
		}
	}
	return tx.SMSGatewaySet(ctx, row)
}

// number returns the digits of an E.164 number in User-Data.
func (u *update) number(element, text string) (string, error) {
	digits := strings.TrimPrefix(strings.TrimSpace(text), "+")
	if digits == "" || len(digits) > 15 || strings.Trim(digits, "0123456789") != "" {
		return "", diameter.Invalid(u.request.Find(shproto.UserData), "%s must be 1 to 15 digits", element)
	}
	return digits, nil
}

func renderSTNSR(q *query, _ string, d *shdata.Document) bool {
	d.STNSR = new(value(q.device().StnSr))
	return *d.STNSR != ""
}

func stnsrKeys(d *shdata.Document) []string { return keyIf(d.STNSR != nil) }

// writeSTNSR is step 4d of 6.1.2.1.
func writeSTNSR(ctx context.Context, tx *store.Queries, u *update) error {
	device := u.device()
	if device.StnSr == nil {
		return diameter.Errorf(shproto.OperationNotAllowed, "%s has no STN-SR to replace: it is not subscribed to SRVCC", u.user.identity)
	}
	number, err := u.number("STN-SR", *u.document.STNSR)
	if err != nil {
		return err
	}
	return tx.TransferNumberSet(ctx, store.TransferNumberSetParams{StnSr: number, SubscriberID: device.SubscriberID, ID: device.ID})
}

func renderSRVCC(q *query, _ string, d *shdata.Document) bool {
	d.SRVCCCapable = q.device().SRVCCCapable
	return d.SRVCCCapable != nil
}

func render5GSRVCC(q *query, _ string, d *shdata.Document) bool {
	d.SRVCC5GCapable = q.device().SRVCC5gCapable
	return d.SRVCC5GCapable != nil
}

func renderReferenceLocation(q *query, _ string, d *shdata.Document) bool {
	device := q.device()
	location := shdata.ReferenceLocation{
		AccessType: value(device.ReferenceAccessType), AccessInfo: value(device.ReferenceAccessInfo), AccessValue: value(device.ReferenceAccessValue),
	}
	if location == (shdata.ReferenceLocation{}) {
		return false
	}
	d.ReferenceLocation = &location
	return true
}

func renderIMSI(q *query, _ string, d *shdata.Document) bool {
	d.IMSI = new(value(q.device().IMSI))
	return *d.IMSI != ""
}

func renderIMEISV(q *query, _ string, d *shdata.Document) bool {
	d.IMEISV = q.device().IMEISV
	return d.IMEISV != nil
}
