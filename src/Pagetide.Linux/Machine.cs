using Pagetide.Core.Backends;
using Pagetide.Linux.Cgroups;
using Pagetide.Linux.Cpus;
using Pagetide.Linux.Files;
using Pagetide.Linux.Memory;
using Pagetide.Linux.Reclaim;

namespace Pagetide.Linux;

/// <summary>
/// The readers and reclaimers of one machine, wired together. Making one starts no thread and changes nothing.
/// </summary>
internal sealed class Machine : IDisposable
{
    /// <param name="root">The kernel to work on.</param>
    /// <param name="scope">The processes and files to look at.</param>
    /// <param name="onSliceEnded">Called from a worker's thread.</param>
    public Machine(KernelRoot root, Scope scope, Action onSliceEnded)
    {
        Root = root;
        Nodes = new(root, Environment.SystemPageSize);
        Limits = new(root);
        Sampler = new(root, Nodes, Limits);

        // A helper inherits the one CPU of the rank that started it, which is the last place to reclaim on.
        Steering = new(root, Nodes, keepsInheritedAffinity: scope.Family is null);
        Streams = new(onSliceEnded);
        Sources = new(Streams, Steering);
        Scout = new(Nodes, Limits, Sources, Steering, scope);
        Backends =
        [
            new NodeBackend(root, Limits, Steering, onSliceEnded),
            new CgroupBackend(root, Nodes, Limits, Steering, onSliceEnded),
            new FilesBackend(Sources),
        ];
        Prober = new(Backends);
    }

    public KernelRoot Root { get; }

    public NodeReader Nodes { get; }

    public LimitList Limits { get; }

    public Sampler Sampler { get; }

    public CpuSteering Steering { get; }

    public StreamTotals Streams { get; }

    public SourceTable Sources { get; }

    public Scout Scout { get; }

    /// <summary>In the order of <see cref="BackendKind"/>, in which kernel backends are tried.</summary>
    public IProbedBackend[] Backends { get; }

    public Prober Prober { get; }

    public void Dispose() => Sampler.Dispose();
}
