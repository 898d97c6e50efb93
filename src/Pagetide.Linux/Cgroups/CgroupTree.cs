using System.Text;

namespace Pagetide.Linux.Cgroups;

/// <summary>The hierarchy that holds one controller.</summary>
internal sealed record CgroupTree(string Directory, bool IsV2)
{
    /// <summary>Walks visit no more groups than this.</summary>
    public const int MaxGroups = 4096;

    public static CgroupTree? Find(KernelRoot root, string controller)
    {
        string top = root.PathOf("sys/fs/cgroup");
        foreach (string directory in (string[])[top, top + "/unified"])
        {
            if (KernelFile.ReadText(directory + "/cgroup.controllers").Split(' ').Contains(controller))
            {
                return new(directory, IsV2: true);
            }
        }

        return System.IO.Directory.Exists($"{top}/{controller}") ? new($"{top}/{controller}", IsV2: false) : null;
    }

    public static List<string> ChildrenOf(string directory)
    {
        List<string> children = [];
        using DirectoryReader entries = DirectoryReader.Open(directory);
        while (children.Count < MaxGroups && entries.MoveNext())
        {
            if (entries.IsDirectory)
            {
                children.Add($"{directory}/{Encoding.UTF8.GetString(entries.Name[..^1])}");
            }
        }

        return children;
    }

    // 4:memory:/slurm/uid_1000/job_7
    // 0::/system.slice/slurmstepd.scope/job_7
    public static string? ParseMembership(ReadOnlySpan<byte> text, bool isV2, string namespaceRoot = "")
    {
        foreach (string line in Encoding.UTF8.GetString(text).Split('\n'))
        {
            // A group outside this process's cgroup namespace is shown with "..".
            if (line.Split(':', 3) is [_, string controllers, ['/', ..] path]
                && (isV2 ? controllers.Length == 0 : controllers.Split(',').Contains("memory")))
            {
                return namespaceRoot.Length > 0 ? Path.GetFullPath(namespaceRoot + path.TrimEnd('/'))
                    : path.Split('/').Contains("..") ? null
                    : path;
            }
        }

        return null;
    }

    public string? MemoryGroupOf(int process)
    {
        // Finding it reads other files into the same buffer.
        string namespaceRoot = CgroupNamespace.Root;
        return ParseMembership(KernelFile.Read($"/proc/{process}/cgroup"), IsV2, namespaceRoot);
    }

    public string DirectoryOf(string group) => Directory + group.TrimEnd('/');
}
