# shellcheck shell=bash disable=SC2154 # init sets the variables.
# Sourced by init: containerd, the kubelet, Services and DNS.

mkdir "$state/cni"
cat >"$state/cni/pods.conflist" <<JSON
{
  "cniVersion": "1.0.0",
  "name": "pods",
  "plugins": [{
    "type": "ptp",
    "ipam": {
      "type": "host-local",
      "subnet": "$pod_range",
      "routes": [{"dst": "$service_range"}, {"dst": "$node_range"}]
    }
  }]
}
JSON

cat >"$state/containerd.toml" <<TOML
version = 3
root = "$state/containerd"
imports = []

[plugins."io.containerd.cri.v1.images".pinned_images]
sandbox = "localhost/sandbox:e2e"

[plugins."io.containerd.cri.v1.runtime"]
restrict_oom_score_adj = true
cni = { bin_dirs = ["/usr/lib/cni"], conf_dir = "$state/cni" }
TOML
start containerd --config "$state/containerd.toml"
await containerd ctr version
"$KUMITE_E2E_LOAD_IMAGE" "$sandbox_archive"

# The disk is the machine's: however full it is, that is no reason to evict pods or to drop images.
cat >"$state/kubelet.yaml" <<YAML
apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
authentication: {anonymous: {enabled: true}, webhook: {enabled: false}}
authorization: {mode: AlwaysAllow}
containerRuntimeEndpoint: unix:///run/containerd/containerd.sock
volumePluginDir: $state/volume-plugins
failCgroupV1: false
failSwapOn: false
protectKernelDefaults: true
oomScoreAdj: 0
clusterDNS: [$node_ip]
clusterDomain: cluster.local
resolvConf: ""
imageGCHighThresholdPercent: 100
evictionHard: {memory.available: 100Mi}
maxPods: 1000
kubeAPIQPS: 500
kubeAPIBurst: 1000
YAML
start kubelet --config "$state/kubelet.yaml" --kubeconfig "$KUBECONFIG" --node-ip "$node_ip"

# Any other size of the conntrack table would be set for the whole machine.
start kube-proxy --kubeconfig "$KUBECONFIG" --proxy-mode iptables --cluster-cidr "$pod_range" \
  --conntrack-max-per-core 0 --oom-score-adj 0

cat >"$state/Corefile" <<COREFILE
cluster.local {
  bind $node_ip
  kubernetes {
    kubeconfig $KUBECONFIG
  }
}
COREFILE
start coredns -conf "$state/Corefile"

node_takes_pods() {
  kubectl wait "node/$node_name" --for condition=Ready --timeout 0 &&
    [ -z "$(kubectl get "node/$node_name" -o 'jsonpath={.spec.taints}')" ]
}
await "the node" node_takes_pods
await "the default service account" kubectl get serviceaccount default
await Services kubectl --server "https://$api_service_ip" --request-timeout 2s get --raw /readyz
await DNS busybox nslookup -type=a kubernetes.default.svc.cluster.local "$node_ip"
