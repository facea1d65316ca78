# shellcheck shell=bash
# The cluster's cgroups. They sit below the caller's, so that the caller's limits hold for the pods too.

# Prints the caller's cgroup folder in each hierarchy.
own_cgroups() {
  local controllers path folder
  while IFS=: read -r _ controllers path; do
    controllers=${controllers#name=}
    folder=/sys/fs/cgroup/${controllers:-unified}${path%/}
    if [ -d "$folder" ]; then echo "$folder"; fi
  done </proc/self/cgroup
}

# enter_cgroups NAME: moves this shell into a new cgroup in each hierarchy.
enter_cgroups() {
  local parent setting
  for parent in $(own_cgroups); do
    mkdir "$parent/$1"
    # A new cpuset is empty, and admits no process.
    for setting in cpuset.cpus cpuset.mems; do
      if [ -e "$parent/$1/$setting" ]; then cat "$parent/$setting" >"$parent/$1/$setting"; fi
    done
    echo "$BASHPID" >"$parent/$1/cgroup.procs"
  done
}

# remove_cgroups NAME: waits for their processes to be gone, and removes them.
remove_cgroups() {
  local parent deadline=$((SECONDS + 60))
  for parent in $(own_cgroups); do
    while [ -d "$parent/$1" ] && ! find "$parent/$1" -depth -type d -delete 2>/dev/null; do
      if ((SECONDS > deadline)); then
        echo "Could not remove the cgroup $parent/$1" >&2
        break
      fi
      sleep 0.1
    done
  done
}
