[assembly: AssemblyFixture(typeof(NodePool))]

namespace Pagetide.SystemTests.Nodes;

/// <summary>
/// Keeps guests running from test to test, as a boot takes longer than most tests. The tests of one process run one at
/// a time, class by class, so it needs to keep only the shared node and the node of the current class.
/// </summary>
public sealed class NodePool : IDisposable
{
    private static Node s_shared;
    private static Node s_private;
    private static Type s_privateOwner;

    public static Node Shared()
    {
        // Its class has ended, and even an idle guest takes CPU time.
        Discard(s_private);
        return s_shared ??= new Node(new GuestOptions { DisksMiB = [768, 64] });
    }

    public static Node Private(Type owner, GuestOptions options)
    {
        if (s_privateOwner != owner)
        {
            Discard(s_private);
            s_privateOwner = owner;
        }

        return s_private ??= new Node(options);
    }

    /// <summary>Powers a node off, so that the next test gets a new boot.</summary>
    public static void Discard(Node node)
    {
        s_shared = s_shared == node ? null : s_shared;
        s_private = s_private == node ? null : s_private;
        node?.Dispose();
    }

    public void Dispose()
    {
        Discard(s_shared);
        Discard(s_private);
    }
}
