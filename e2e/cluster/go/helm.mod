module helm

go 1.26

require helm.sh/helm/v4 v4.3.2

tool helm.sh/helm/v4/cmd/helm
