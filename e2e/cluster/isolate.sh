# shellcheck shell=bash disable=SC2154 # init sets the variables.
# Sourced by init: keeps what Kubernetes does to its node away from the machine.

hostname "$node_name"

# Mounted afresh, /sys shows only this network, and the cluster's cgroups as the roots.
umount --recursive --lazy /sys
mount -t sysfs sysfs /sys
mount -t tmpfs -o mode=755 tmpfs /sys/fs/cgroup
while IFS=: read -r _ controllers _; do
  hierarchy=/sys/fs/cgroup/${controllers#name=}
  case $controllers in
    '') mount --mkdir -t cgroup2 cgroup2 /sys/fs/cgroup/unified ;;
    name=*) mount --mkdir -t cgroup -o "none,$controllers" cgroup "$hierarchy" ;;
    *) mount --mkdir -t cgroup -o "$controllers" cgroup "$hierarchy" ;;
  esac
done </proc/self/cgroup

mount -t tmpfs -o mode=755 tmpfs /run
mount --bind "$logs" /var/log
for path in /var/lib/kubelet /var/lib/cni /opt/containerd; do
  mkdir -p "$state$path"
  mount --mkdir --bind "$state$path" "$path"
done

# The kubelet insists on these machine-wide settings, so it is shown plain files that hold them.
for setting in vm/overcommit_memory=1 vm/panic_on_oom=0 kernel/panic=10 kernel/panic_on_oops=1 \
  kernel/keys/root_maxkeys=1000000 kernel/keys/root_maxbytes=25000000; do
  file=$(mktemp -p "$state")
  echo "${setting#*=}" >"$file"
  mount --bind "$file" "/proc/sys/${setting%=*}"
done
mount --make-rshared /

# A bridge with no ports: nothing leads out of this network.
ip link set lo up
ip link add node type bridge
ip address add "$node_ip/${node_range#*/}" dev node
ip link set node up
ip route add "$service_range" dev node
