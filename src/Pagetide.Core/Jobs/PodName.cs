using System.Buffers;

namespace Pagetide.Core.Jobs;

/// <summary>A container as Kubernetes names it. The names hold only what a DNS name may.</summary>
internal sealed record PodName(string Namespace, string Name, string Container)
{
    private static readonly SearchValues<char> Letters = SearchValues.Create("abcdefghijklmnopqrstuvwxyz0123456789.-_");

    // The kubelet's link to a container's log: train-0_ml_worker-ID.log
    public static PodName? OfLog(string fileName, string containerId) =>
        fileName.EndsWith($"-{containerId}.log", StringComparison.Ordinal) && !fileName.ContainsAnyExcept(Letters)
        && fileName[..^$"-{containerId}.log".Length].Split('_') is [string pod, string space, string container]
            ? new(space, pod, container)
            : null;

    public override string ToString() => $"{Namespace}/{Name}/{Container}";
}
