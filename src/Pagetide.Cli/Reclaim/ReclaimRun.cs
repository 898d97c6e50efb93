using Pagetide.Linux.Eviction;

namespace Pagetide.Cli.Reclaim;

/// <summary>One <c>pagetide reclaim</c>: frees nodes or evicts paths, compacts, and reports.</summary>
internal sealed class ReclaimRun(Deadline deadline)
{
    private const string ClearLine = "\r\e[K";

    private readonly Dictionary<int, (long TotalBytes, NodeMemory Memory)> _before = NodeMemory.ReadAll();
    private readonly List<PathEviction> _paths = [];
    private readonly List<string> _problems = [];
    private Dictionary<int, NodeOutcome> _outcomes = [];
    private bool _isCompacted;

    public void FreeNodes(Amount free, int[] nodes)
    {
        using NodeFreeing freeing = new(free, nodes, deadline);
        _outcomes = freeing.Run();
        _problems.AddRange(_outcomes.Where(node => node.Value.Cause is not null).Select(node =>
            $"node {node.Key} is {Units.FormatSize(node.Value.ShortBytes)} short of {free}: {node.Value.Cause}"));
    }

    public void EvictPaths(string[] paths)
    {
        TreeEviction[] trees = Array.ConvertAll(paths, path => new TreeEviction(path));
        string? obstacle = null;
        void Evict()
        {
            obstacle = trees.Select(tree => tree.FindObstacle() is string why ? $"{tree.Progress.Path}: {why}" : null)
                .FirstOrDefault(why => why is not null);
            Array.ForEach(obstacle is null ? trees : [], tree => tree.Run());
        }

        void ShowProgress() => Console.Error.Write($"{ClearLine}{trees.Sum(tree => tree.Progress.Files)} files, "
            + $"{Units.FormatSize(trees.Sum(tree => tree.Progress.EvictedBytes))} evicted");

        bool isOnTerminal = !Console.IsErrorRedirected;
        _problems.AddRange(deadline.TryRun(Evict, isOnTerminal ? ShowProgress : null) ? [] : [deadline.Complaint]);
        Console.Error.Write(isOnTerminal ? ClearLine : "");
        if (obstacle is not null)
        {
            throw Failure.Usage($"--path {obstacle}. Name a file or a directory that exists.");
        }

        _paths.AddRange(trees.Select(tree => tree.Progress));
        _problems.AddRange(_paths.Where(path => path.FailedFiles > 0).Select(path =>
            $"{path.FailedFiles} of the files at {path.Path} were not evicted, such as {path.Failed[0].Path}: "
            + path.Failed[0].Cause));
        _outcomes = _before.Keys.ToDictionary(
            node => node, _ => new NodeOutcome(Settings.NameOf(BackendKind.Files), 0, 0, null));
    }

    public void Compact()
    {
        string? error = null;
        if (deadline.TryRun(() => error = Compaction.Run(KernelRoot.Live, [.. _outcomes.Keys])) && error is null)
        {
            _isCompacted = true;
        }
        else
        {
            _problems.Add($"the free memory was not compacted: {error ?? deadline.Complaint}");
        }
    }

    public ReclaimReport Report()
    {
        double seconds = Math.Round(deadline.Elapsed.TotalSeconds, 3);
        NodeReport Describe(int id, long totalBytes, NodeMemory after)
        {
            NodeOutcome outcome = _outcomes.GetValueOrDefault(id) ?? new("none", 0, 0, null);
            return new(
                id, totalBytes, outcome.TargetBytes > 0 ? outcome.TargetBytes : null,
                _before.GetValueOrDefault(id).Memory ?? after, after,
                outcome.Method, _isCompacted && _outcomes.ContainsKey(id), seconds, outcome.ShortBytes, outcome.Cause);
        }

        return new(
            seconds,
            BuddyInfo.HugeBlockBytes(Environment.SystemPageSize),
            [.. NodeMemory.ReadAll().Select(node => Describe(node.Key, node.Value.TotalBytes, node.Value.Memory))],
            [.. _paths],
            [.. _problems]);
    }
}
