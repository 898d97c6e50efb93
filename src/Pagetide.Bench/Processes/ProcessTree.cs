using Pagetide.Linux.Native;

namespace Pagetide.Bench.Processes;

/// <summary>Walks from a process to its threads and descendants. Any of them may end on the way.</summary>
internal static class ProcessTree
{
    /// <summary>The process itself, then its descendants.</summary>
    public static List<int> Of(int root)
    {
        List<int> pids = [root];
        for (int next = 0; next < pids.Count; next++)
        {
            foreach (int thread in Threads(pids[next]))
            {
                string children = KernelFile.ReadText($"/proc/{pids[next]}/task/{thread}/children");
                pids.AddRange(children.Split(' ', StringSplitOptions.RemoveEmptyEntries).Select(int.Parse));
            }
        }

        return pids;
    }

    public static List<int> Threads(int pid) => NumbersIn($"/proc/{pid}/task");

    public static List<int> NumbersIn(string directory)
    {
        List<int> numbers = [];
        using var entries = DirectoryReader.Open(directory);
        while (entries.TryReadNumber(out int number))
        {
            numbers.Add(number);
        }

        return numbers;
    }
}
