# shellcheck shell=bash disable=SC2154 # init sets the variables.
# Sourced by init: etcd, the API server, the controllers and the scheduler.

new_certificate=(openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -days 30)
{
  "${new_certificate[@]}" -subj /CN=kumite-ca -keyout "$state/ca.key" -out "$state/ca.crt"
  "${new_certificate[@]}" -subj /CN=kube-apiserver -keyout "$state/server.key" -out "$state/server.crt" \
    -CA "$state/ca.crt" -CAkey "$state/ca.key" -addext basicConstraints=CA:FALSE \
    -addext "subjectAltName=IP:$node_ip,IP:$api_service_ip,DNS:kubernetes.default.svc"
  openssl genrsa -out "$state/accounts.key" 2048
} 2>"$logs/openssl.log"

token=$(openssl rand -hex 16)
echo "$token,admin,admin,system:masters" >"$state/tokens.csv"
install -m 600 /dev/stdin "$KUBECONFIG" <<YAML
apiVersion: v1
kind: Config
clusters: [{name: e2e, cluster: {server: "https://$node_ip:6443", certificate-authority: "$state/ca.crt"}}]
users: [{name: admin, user: {token: "$token"}}]
contexts: [{name: e2e, context: {cluster: e2e, user: admin}}]
current-context: e2e
YAML

cat >"$state/audit.yaml" <<YAML
apiVersion: audit.k8s.io/v1
kind: Policy
omitStages: [RequestReceived]
rules:
  - {level: None, userGroups: ["system:serviceaccounts:kube-system"]}
  - {level: Metadata, userGroups: ["system:serviceaccounts"]}
YAML

start etcd --data-dir "$state/etcd" --unsafe-no-fsync

# OwnerReferencesPermissionEnforcement is on in OpenShift, and asks more of an operator's RBAC.
start kube-apiserver --etcd-servers http://127.0.0.1:2379 \
  --bind-address "$node_ip" --advertise-address "$node_ip" --service-cluster-ip-range "$service_range" \
  --tls-cert-file "$state/server.crt" --tls-private-key-file "$state/server.key" \
  --token-auth-file "$state/tokens.csv" --authorization-mode RBAC \
  --service-account-issuer https://kubernetes.default.svc \
  --service-account-key-file "$state/accounts.key" --service-account-signing-key-file "$state/accounts.key" \
  --kubelet-preferred-address-types InternalIP \
  --enable-admission-plugins OwnerReferencesPermissionEnforcement \
  --audit-policy-file "$state/audit.yaml" --audit-log-path "$KUMITE_E2E_AUDIT_LOG" --audit-log-maxsize 10000
await "the API server" kubectl get --raw /readyz

controller=(--kubeconfig "$KUBECONFIG" --leader-elect=false --secure-port 0 --kube-api-qps 500 --kube-api-burst 1000)
start kube-controller-manager "${controller[@]}" --use-service-account-credentials \
  --root-ca-file "$state/ca.crt" --service-account-private-key-file "$state/accounts.key" \
  --flex-volume-plugin-dir "$state/volume-plugins"
start kube-scheduler "${controller[@]}"
