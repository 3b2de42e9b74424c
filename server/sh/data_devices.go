package sh

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/internal/subscriber"
	"pghss/server/shdata"
	"pghss/server/shproto"
)

// devices returns the user's private identities, narrowed by User-Name, which is an IMPI or an IMSI (7.6.19).
func (q *query) devices() []*subscriber.Private {
	return slices.DeleteFunc(q.User.Devices(), func(d *subscriber.Private) bool {
		return q.privateIdentity != "" && q.privateIdentity != d.Identity && q.privateIdentity != subscriber.Value(d.IMSI)
	})
}

// device returns the whole row of the one private identity that q is about, which needs DeviceDataPart. If there is
// none, or several, it returns an empty row.
func (q *query) device() *store.PrivateIdentity {
	if devices := q.devices(); len(devices) == 1 {
		for _, row := range q.User.DeviceData {
			if row.ID == devices[0].ID {
				return row
			}
		}
	}
	return &store.PrivateIdentity{}
}

// checkNotShared is step 3a of 6.1.1.1. An SNR can return the same data, so it is refused alike.
func checkNotShared(q *query, _ string, _ Operation) error {
	if len(q.User.Devices()) > 1 {
		return diameter.Errorf(shproto.OperationNotAllowed, "%s is shared by several private identities, so no one IP address is bound to it", q.User.Identity)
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
	info := shdata.SMSRegistrationInfo{IPSMGWNumber: subscriber.Value(cmp.Or(device.IPSmGw, device.PreconfiguredIPSmGw)), SCAddress: subscriber.Value(device.SMSCentre)}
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
		return diameter.Errorf(shproto.OperationNotAllowed, "%s has no private identity to register a gateway for", u.User.Identity)
	}
	row := store.SMSGatewaySetParams{SubscriberID: device.SubscriberID, ID: device.ID}
	if number := strings.TrimSpace(u.document.SMSRegistrationInfo.IPSMGWNumber); number != "" {
		row.Host, row.Realm = u.Request.Origin, u.Request.OriginRealm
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
		return "", diameter.Invalid(u.Request.Find(shproto.UserData), "%s must be 1 to 15 digits", element)
	}
	return digits, nil
}

func renderSTNSR(q *query, _ string, d *shdata.Document) bool {
	d.STNSR = new(subscriber.Value(q.device().StnSr))
	return *d.STNSR != ""
}

func stnsrKeys(d *shdata.Document) []string { return keyIf(d.STNSR != nil) }

// writeSTNSR is step 4d of 6.1.2.1.
func writeSTNSR(ctx context.Context, tx *store.Queries, u *update) error {
	device := u.device()
	if device.StnSr == nil {
		return diameter.Errorf(shproto.OperationNotAllowed, "%s has no STN-SR to replace: it is not subscribed to SRVCC", u.User.Identity)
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
		AccessType: subscriber.Value(device.ReferenceAccessType), AccessInfo: subscriber.Value(device.ReferenceAccessInfo), AccessValue: subscriber.Value(device.ReferenceAccessValue),
	}
	if location == (shdata.ReferenceLocation{}) {
		return false
	}
	d.ReferenceLocation = &location
	return true
}

func renderIMSI(q *query, _ string, d *shdata.Document) bool {
	d.IMSI = new(subscriber.Value(q.device().IMSI))
	return *d.IMSI != ""
}

func renderIMEISV(q *query, _ string, d *shdata.Document) bool {
	d.IMEISV = q.device().IMEISV
	return d.IMEISV != nil
}
